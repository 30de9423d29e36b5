from django.urls import path

from portal.marketdata import views

app_name = "marketdata"
urlpatterns = [
    path("market-data/", views.market, name="market"),
    path("uploads/", views.uploads, name="uploads"),
    path("uploads/new/<slug:key>/", views.new, name="new"),
    path("uploads/new/<slug:key>/<slug:scope>/", views.new, name="new"),
    path("uploads/templates/<slug:key>/<slug:layout_key>.csv", views.template, name="template"),
    path("uploads/<int:pk>/", views.upload, name="upload"),
    path("uploads/<int:pk>/confirm/", views.confirm, name="confirm"),
    path("uploads/<int:pk>/discard/", views.discard, name="discard"),
    path("uploads/<int:pk>/withdraw/", views.withdraw, name="withdraw"),
    path("uploads/<int:pk>/files/<int:original_id>/", views.original_file, name="original"),
    path("uploads/<int:pk>/files/<int:original_id>/marked.xlsx", views.marked, name="marked"),
]
