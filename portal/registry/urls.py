from django.urls import path

from portal.registry import views

app_name = "registry"
urlpatterns = [
    path("resources/", views.resources, name="resources"),
    path("resources/<int:pk>/", views.resource, name="resource"),
    path("resources/<int:pk>/correct/", views.correct, name="correct"),
    path("contracts/", views.contracts, name="contracts"),
    path("contracts/add/", views.add_contract, name="add-contract"),
    path("contracts/<int:pk>/hand-over/", views.hand_over, name="hand-over"),
]
