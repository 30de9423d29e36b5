from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate

from portal.system import guards


class SystemConfig(AppConfig):
    name = "portal.system"

    def ready(self) -> None:
        pre_migrate.connect(guards.before_migrating, sender=self)
        post_migrate.connect(guards.install, sender=self)
