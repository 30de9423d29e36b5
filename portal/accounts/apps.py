from django.apps import AppConfig
from django.contrib.auth.signals import user_logged_in


class AccountsConfig(AppConfig):
    name = "portal.accounts"

    def ready(self) -> None:
        from allauth.mfa import signals

        from portal.accounts.protection import note_activity, note_second_factor

        user_logged_in.connect(note_activity)
        signals.authenticator_added.connect(note_second_factor)
        signals.authenticator_used.connect(note_second_factor)
