from portal.marketdata import reading
from portal.marketdata.models import Upload
from portal.system import jobs


@jobs.handler("marketdata.read", long=True)
def read(progress: jobs.Progress, upload_id: int) -> None:
    reading.read_upload(Upload.objects.get(pk=upload_id), progress)
