"""ERS has no API code: its forms and uploads are reached through the generic operations."""

from ers.models import Absence, Offer
from ers.queries import meters
from portal.core.time import at
from tests.api.script import Script, faults
from tests.api.test_records import found
from tests.support import span

DEMO_PROGRAMS = ["ers"]


def test_an_unavailability_notice(demo):
    script = Script(demo["qse"])
    field, *_ = script.read("forms/ers-notice")["fields"]
    mill = next(one["label"] for one in field["choices"] if "CAPROCK_MILL" in one["label"])
    hours = {"first_hour": "2029-09-05T08:00", "last_hour": "2029-09-05T11:00"}
    filed = script.file("ers-notice", {"enrollment": mill, "cause": "Maintenance", **hours})
    assert filed.json()["status"] == "approved"
    assert Absence.objects.latest("pk").span == span("2029-09-05T08:00", "2029-09-05T12:00")


def test_meter_data_becomes_the_senders_own(demo):
    rows = [f"4711,08/01/2029,1,{quarter},{quarter}.5" for quarter in range(1, 5)]
    header = "ESI ID,Delivery Date,Hour Ending,Delivery Interval,kWh"
    Script(demo["qse"]).store("ers-meter", "\n".join([header, *rows]))

    def stored(part):
        readings = meters.readings(demo.company(part)).filter(site="4711").sort("time")
        return readings.select("time", "kWh").collect().rows()

    assert stored("qse")[-1] == (at("2029-08-01T00:45"), 4.5)
    assert stored("rival-qse") == []


def test_an_offer_with_rows_stays_sealed_from_staffs_search(demo, time):
    script = Script(demo["qse"])
    fields = {one["name"]: one for one in script.read("forms/ers-offer")["fields"]}
    term = fields["term"]["choices"][0]["value"]
    site = {"site_name": "Kiln", "esi_id": "4711", "tdsp": demo.company("tdsp").duns}
    facts = {"term": term, "name": "KILN", "kind": "load", "owner": "Kiln Co", "sites": [site]}
    assert script.file("ers-identification", facts).status_code == 201

    rows = next(f for f in script.read("forms/ers-offer")["fields"] if f["type"] == "rows")
    (kiln,) = (one["value"] for one in rows["fields"][0]["choices"] if "KILN" in one["label"])
    row = {"resource": kiln, "time_period": "BH1", "mw": 5, "price": 6.5}
    values = {name: True for name, one in fields.items() if one["type"] == "boolean"}
    values["term"] = term
    wrong = script.file("ers-offer", values | {"offers": [row, row | {"mw": "x"}]})
    assert "offers.1.mw" in faults(wrong)
    filed = script.file("ers-offer", values | {"offers": [row]}).json()
    pages = {filed["page"], Offer.objects.latest("pk").get_absolute_url()}
    assert pages <= set(found(demo["qse"], "kiln bh1"))
    assert found(demo["analyst"], "kiln bh1") == []
    time.jump_to("2029-08-18")
    assert pages <= set(found(demo["analyst"], "kiln bh1"))
