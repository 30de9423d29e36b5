from django.urls import path

from portal.submissions.views import filing, record, review

app_name = "submissions"
urlpatterns = [
    path("filings/", record.filings, name="list"),
    path("filings/new/", filing.choose, name="choose"),
    path("filings/new/<slug:key>/", filing.new, name="new"),
    path("filings/<int:pk>/", record.detail, name="detail"),
    path("filings/<int:pk>/edit/", filing.edit, name="edit"),
    path("filings/<int:pk>/sign/", filing.sign, name="sign"),
    path("filings/<int:pk>/amend/", filing.amend, name="amend"),
    path("filings/<int:pk>/discard/", filing.discard, name="discard"),
    path("filings/<int:pk>/withdraw/", filing.withdraw, name="withdraw"),
    path("filings/<int:pk>/decide/", review.decide, name="decide"),
    path("filings/<int:pk>/assign/", review.assign, name="assign"),
    path("filings/<int:pk>/receipt/<int:number>/", record.receipt, name="receipt"),
    path("filings/<int:pk>/receipt/<int:number>.pdf", record.receipt_pdf, name="receipt-pdf"),
    path("filings/<int:pk>/attachments/<int:attachment_id>/", record.attachment, name="attachment"),
    path("queue/", review.queue, name="queue"),
    path("wording/", review.wordings, name="wordings"),
    path("wording/<slug:key>/", review.set_wording, name="set-wording"),
]
