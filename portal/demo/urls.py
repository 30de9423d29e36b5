from django.urls import path

from portal.demo import views

app_name = "demo"
urlpatterns = [
    path("", views.roles, name="roles"),
    path("sign-in/", views.sign_in, name="sign-in"),
    path("clock/", views.move_clock, name="clock"),
    path("clock/<int:pk>/", views.moving, name="moving"),
]
