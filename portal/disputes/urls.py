from django.urls import path

from portal.disputes import comparison, views

app_name = "disputes"
urlpatterns = [
    path("", views.disputes, name="list"),
    path("compare/<int:pk>/", comparison.compare, name="compare"),
    path("compare/<int:pk>/draft/", comparison.draft, name="draft"),
    path("<int:pk>/", views.detail, name="detail"),
    path("<int:pk>/ask/", views.ask, name="ask"),
    path("<int:pk>/reject/", views.reject, name="reject"),
    path("<int:pk>/correct/", views.correct, name="correct"),
    path("<int:pk>/correct/discard/", views.discard_correction, name="discard-correction"),
    path("<int:pk>/resolve/", views.resolve, name="resolve"),
    path("<int:pk>/exceptions/accept/", views.accept, name="accept"),
    path("<int:pk>/exceptions/refuse/", views.refuse, name="refuse"),
    path("<int:pk>/adr/", views.start_adr, name="start-adr"),
    path("<int:pk>/adr/end/", views.end_adr, name="end-adr"),
]
