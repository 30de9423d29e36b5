from django.urls import path

from portal.mis import views

app_name = "mis"
urlpatterns = [
    path("", views.index, name="index"),
    path("reports/<int:report_id>/", views.report, name="report"),
    path("reports/<int:report_id>/subscribe/", views.subscribe, {"wanted": True}, "subscribe"),
    path("reports/<int:report_id>/unsubscribe/", views.subscribe, {"wanted": False}, "unsubscribe"),
    path("documents/<int:pk>/", views.posting, name="posting"),
    path("documents/<int:pk>/download/", views.download, name="download"),
    path("documents/download/", views.download_many, name="download-many"),
]
