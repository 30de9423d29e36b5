from uuid import uuid4

import pytest
from moto.server import ThreadedMotoServer

from portal.system import bucket


@pytest.fixture(scope="session")
def s3_endpoint():
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def home(settings, tmp_path):
    settings.PORTAL_HOME = tmp_path / "home"
    settings.PORTAL_HOME.mkdir()
    return settings.PORTAL_HOME


@pytest.fixture
def s3(s3_endpoint, settings, home, monkeypatch):
    """Files are kept in a new bucket of the tests' own server. Yields the portal's client."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.S3_ENDPOINT, settings.S3_REGION = s3_endpoint, "us-east-1"
    settings.S3_ACCESS_KEY, settings.S3_SECRET_KEY = "made-up-key", "made-up-secret"
    settings.S3_BUCKET = uuid4().hex
    with bucket._client() as client:
        client.create_bucket(Bucket=settings.S3_BUCKET)
    return client


@pytest.fixture(params=["home", "s3"], ids=["folder", "bucket"])
def storage(request):
    request.getfixturevalue(request.param)
