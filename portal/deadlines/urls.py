from django.urls import path

from portal.deadlines import views

app_name = "deadlines"
urlpatterns = [
    path("inbox/", views.inbox, name="inbox"),
    path("inbox/<int:pk>/", views.message, name="message"),
    path("calendar/", views.calendar, name="calendar"),
    path("calendar/<int:year>/<int:month>/", views.calendar, name="calendar"),
    path("calendar/all/", views.obligations, name="obligations"),
    path("calendar/feed/<str:token>/deadlines.ics", views.calendar_feed, name="feed"),
]
