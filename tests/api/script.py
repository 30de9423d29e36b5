"""A company's script, with a key of its own."""

from uuid import uuid4

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from portal.accounts import keys
from portal.accounts.models import Role
from portal.core.time import DAY
from portal.system import clock
from tests.support import work

TRANSFER = {
    "buying_qse": "Bluestem Scheduling (fictional)",
    "buyer": "CAPROCK_WIND",
    "selling_qse": "Pecan Bayou Energy (fictional)",
    "seller": "PECAN_BESS",
    "mw": 12.3,
    "first_hour": "2029-08-20T17:00-05:00",
    "last_hour": "2029-08-20T19:00",
}
EXEMPTION = {
    "resource": "CAPROCK_WIND",
    "cause": "planned_outage",
    "evidence": "Outage 4711",
    "first_hour": "2029-08-20T17:00",
    "last_hour": "2029-08-20T19:00",
}


class Script(Client):
    def __init__(self, viewer, role=Role.SIGNER):
        last_day = clock.today() + 300 * DAY
        self.key, self.secret = keys.issue(viewer, name=uuid4().hex, role=role, last_day=last_day)
        super().__init__(headers={"Authorization": f"Bearer {self.secret}"})

    def read(self, path, **query):
        response = self.get(f"/api/v1/{path}", query)
        assert response.status_code == 200, response.content
        return response.json()

    def send(self, path, body=None, *, once=None, method="post"):
        headers = {} if once is None else {"Idempotency-Key": once}
        send = getattr(self, method)
        return send(f"/api/v1/{path}", body or {}, "application/json", headers=headers)

    def store(self, kind, text):
        """Send a file, have it read, and confirm it."""
        file = SimpleUploadedFile("file.csv", text.encode())
        path = f"uploads/{self.post(f'/api/v1/upload-kinds/{kind}', {'files': file}).json()['id']}"
        work()
        assert self.read(path)["problems"] == []
        assert self.send(f"{path}/confirm").json()["state"] == "stored"

    def file(self, form, values, *, sign=True, once=None):
        return self.send(f"forms/{form}", {"values": values, "sign": sign}, once=once)


def faults(response, status=422):
    """{field: message}"""
    assert response.status_code == status, response.content
    return {error["field"]: error["message"] for error in response.json()["errors"]}
