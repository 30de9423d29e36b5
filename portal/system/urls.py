from django.urls import path

from portal.system import views

app_name = "system"
urlpatterns = [
    path("audit/", views.audit_trail, name="audit"),
    path("holidays/", views.holidays, name="holidays"),
    path("holidays/<int:year>/", views.holidays, name="holidays"),
    path("holidays/add/", views.add_holiday, name="add-holiday"),
    path("holidays/remove/", views.remove_holiday, name="remove-holiday"),
    path("parameters/", views.parameters, name="parameters"),
    path("parameters/values/<int:pk>/remove/", views.remove_parameter_value, name="remove-value"),
    path("parameters/<str:key>/", views.set_parameter, name="set-parameter"),
    path("jobs/", views.system_status, name="jobs"),
]
