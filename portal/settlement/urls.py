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
    path(
        "statements/<int:pk>/lines.csv",
        views.statement_file,
        {"extension": "csv"},
        name="statement-csv",
    ),
    path(
        "statements/<int:pk>/statement.xlsx",
        views.statement_file,
        {"extension": "xlsx"},
        name="statement-xlsx",
    ),
    path(
        "statements/<int:pk>/statement.pdf",
        views.statement_file,
        {"extension": "pdf"},
        name="statement-pdf",
    ),
    path(
        "statements/<int:pk>/bundle.zip", views.statement_file, {"extension": "zip"}, name="bundle"
    ),
    path("statements/lines/<int:pk>/", views.line, name="line"),
]
