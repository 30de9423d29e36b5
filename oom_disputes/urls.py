from django.urls import path

from oom_disputes.views import board, claims, instructions, prices

app_name = "oom"
urlpatterns = [
    path("instructions/", instructions.instructions, name="instructions"),
    path("instructions/record/", instructions.record, name="record"),
    path("instructions/<int:pk>/", instructions.instruction, name="instruction"),
    path("instructions/<int:pk>/cancel/", instructions.cancel, name="cancel"),
    path("zones/", instructions.profiles, name="profiles"),
    path("zones/set/", instructions.set_profile, name="set-profile"),
    path("prices/", prices.prices, name="prices"),
    path("claims/", claims.claims, name="claims"),
    path("claims/<int:pk>/", claims.claim, name="claim"),
    path("claims/<int:pk>/certify/", claims.certify, name="certify"),
    path("claims/costs/<int:pk>/verify/", claims.verify, name="verify"),
    path("wind/", claims.wind_ledger, name="wind"),
    path("wind/template.csv", claims.wind_template, name="wind-template"),
    path("board/", board.agenda, name="agenda"),
    path("board/sessions/add/", board.schedule, name="schedule"),
    path("board/sessions/<int:session_id>/remove/", board.remove_session, name="remove-session"),
    path("board/costs/<int:pk>/", board.decide, name="decide"),
    path("board/revisions/<int:pk>/", board.revision, name="revision"),
    path("board/revisions/<int:pk>/filed/", board.report_revision, name="report-revision"),
    path("board/revisions/<int:pk>/adopted/", board.adopt_revision, name="adopt-revision"),
]
