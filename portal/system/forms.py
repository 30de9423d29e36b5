from django import forms

from portal.web.forms import DayField, Form, QuantityField


class HolidayForm(Form):
    day = DayField(label="Date")
    name = forms.CharField(max_length=100)


class ParameterForm(Form):
    value = QuantityField(places=6, min_value=None)
    effective = DayField(label="In effect from", help_text="Earlier days keep their own value.")
    citation = forms.CharField(max_length=300, help_text="The revision or order that sets it.")
