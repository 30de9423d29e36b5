from django.urls import path

from portal.settlement import views

app_name = "settlement"
urlpatterns = [
    path("runs/", views.runs, name="runs"),
    path("runs/start/", views.start, name="start"),
    path("runs/<int:pk>/", views.run, name="run"),
    path("runs/<int:pk>/approve/", views.approve, name="approve"),
    path("runs/<int:pk>/discard/", views.discard, name="discard"),
    path("runs/<int:pk>/again/", views.again, name="again"),
    path("statements/", views.statements, name="statements"),
    path("statements/<int:pk>/", views.statement, name="statement"),
    path("statements/<int:pk>/lines.csv", views.statement_csv, name="statement-csv"),
    path("statements/lines/<int:pk>/", views.line, name="line"),
]
