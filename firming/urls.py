from django.urls import path, register_converter

from firming.views import exemptions, position, resources, seasons, studies, transfers
from portal.core.seasons import Season


class SeasonConverter:
    regex = r"[0-9]{4}-[a-z]+"

    def to_python(self, value: str) -> Season:
        return Season.parse(value)

    def to_url(self, season: Season) -> str:
        return season.key


register_converter(SeasonConverter, "season")

app_name = "firming"
urlpatterns = [
    path("seasons/", seasons.season_page, name="season"),
    path("seasons/<season:season>/", seasons.season_page, name="season"),
    path("seasons/<season:season>/baseline/", seasons.post_baseline, name="post-baseline"),
    path("seasons/suspensions/add/", seasons.add_suspension, name="add-suspension"),
    path(
        "seasons/suspensions/<int:pk>/remove/", seasons.remove_suspension, name="remove-suspension"
    ),
    path("resources/", resources.applicability, name="applicability"),
    path("resources/<int:pk>/", resources.resource_page, name="resource"),
    path("sagc/", resources.sagc, name="sagc"),
    path("sagc/<season:season>/", resources.sagc, name="sagc"),
    path("sagc/<season:season>/calculate/", resources.calculate_sagc, name="calculate-sagc"),
    path("sagc/values/<int:pk>/", resources.capability, name="capability"),
    path("sagc/values/<int:pk>/enter/", resources.enter_sagc, name="enter-sagc"),
    path("position/", position.position, name="position"),
    path("position/<season:season>/", position.position, name="position"),
    path("transfers/", transfers.transfers, name="transfers"),
    path("transfers/report/", transfers.report, name="report-transfer"),
    path("transfers/<int:pk>/", transfers.transfer, name="transfer"),
    path("transfers/<int:pk>/edit/", transfers.edit, name="edit-transfer"),
    path("transfers/<int:pk>/confirm/<int:revision>/", transfers.confirm, name="confirm-transfer"),
    path("transfers/<int:pk>/delete/", transfers.delete, name="delete-transfer"),
    path("transfers/<int:pk>/reject/", transfers.reject, name="reject-transfer"),
    path("exemptions/", exemptions.exemptions, name="exemptions"),
    path("exemptions/record/", exemptions.record, name="record-exemption"),
    path("exemptions/<int:pk>/", exemptions.exemption, name="exemption"),
    path("exemptions/<int:pk>/revoke/", exemptions.revoke, name="revoke-exemption"),
    path("studies/", studies.studies, name="studies"),
    path("studies/new/", studies.settings, name="new-study"),
    path("studies/<int:pk>/", studies.study, name="study"),
    path("studies/<int:pk>/settings/", studies.settings, name="study-settings"),
    path("studies/<int:pk>/add/", studies.add_resource, name="study-add"),
    path("studies/<int:pk>/pick/", studies.pick, name="study-pick"),
    path("studies/<int:pk>/delete/", studies.delete, name="study-delete"),
    path("studies/<int:pk>/resources/<int:member_id>/", studies.member, name="study-resource"),
    path("studies/<int:pk>/transfers/", studies.try_transfer, name="study-transfer"),
    path(
        "studies/<int:pk>/transfers/<int:transfer_id>/remove/",
        studies.remove_transfer,
        name="study-remove-transfer",
    ),
]
