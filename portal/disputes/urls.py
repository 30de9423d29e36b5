from django.urls import path

from portal.disputes import comparison
from portal.disputes.views import record, steps

app_name = "disputes"
urlpatterns = [
    path("", record.disputes, name="list"),
    path("compare/<int:pk>/", comparison.compare, name="compare"),
    path("compare/<int:pk>/draft/", comparison.draft, name="draft"),
    path("<int:pk>/", record.detail, name="detail"),
    path("<int:pk>/ask/", steps.ask, name="ask"),
    path("<int:pk>/reject/", steps.reject, name="reject"),
    path("<int:pk>/correct/", steps.correct, name="correct"),
    path("<int:pk>/correct/discard/", steps.discard_correction, name="discard-correction"),
    path("<int:pk>/resolve/", steps.resolve, name="resolve"),
    path("<int:pk>/exceptions/accept/", steps.accept, name="accept"),
    path("<int:pk>/exceptions/refuse/", steps.refuse, name="refuse"),
    path("<int:pk>/adr/", steps.start_adr, name="start-adr"),
    path("<int:pk>/adr/end/", steps.end_adr, name="end-adr"),
]
