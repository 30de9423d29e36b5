from django.apps import AppConfig


class DisputesConfig(AppConfig):
    name = "portal.disputes"

    def ready(self) -> None:
        from portal.disputes.operations import billing, reminders
        from portal.settlement import signals

        signals.calculating.connect(billing.take_up_grants)
        signals.approved.connect(billing.mark_billed)
        signals.approved.connect(reminders.schedule_window)
