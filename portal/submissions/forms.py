from django import forms

from portal.web.forms import Form, RecordField, TextField


class SignatureForm(Form):
    name = forms.CharField(
        label="Your full name", max_length=150, help_text="This is your signature."
    )
    title = forms.CharField(label="Your title", max_length=150)
    comment = TextField(label="Note to the reviewer", required=False)
    protect = forms.BooleanField(
        label="Mark this filing as Protected Information",
        required=False,
        help_text=(
            "It is then never disclosed, except for what the Protocols require ERCOT to post."
        ),
    )
    agree = forms.BooleanField(label="I make the attestation above")
    checksum = forms.CharField(widget=forms.HiddenInput)


class DecisionForm(Form):
    comment = TextField(
        label="Question or reason",
        required=False,
        help_text="The filer sees this. It is needed to ask for information or to reject.",
    )
    version = forms.IntegerField(widget=forms.HiddenInput)


class AssignForm(Form):
    assignee = RecordField(label="Assign to")


class WordingForm(Form):
    text = TextField(label="Attestation wording", widget=forms.Textarea({"rows": 7}))
