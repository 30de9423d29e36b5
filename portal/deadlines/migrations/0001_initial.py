import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Message",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("viewer", "Viewer"),
                            ("preparer", "Preparer"),
                            ("signer", "Authorized Representative"),
                            ("security_administrator", "Security Administrator"),
                            ("reviewer", "Reviewer"),
                            ("analyst", "Settlement Analyst"),
                            ("board_secretary", "Board Secretary"),
                            ("administrator", "Administrator"),
                        ],
                        max_length=30,
                    ),
                ),
                ("url", models.CharField(blank=True, max_length=500)),
                ("at", models.DateTimeField()),
                ("subject", models.CharField(max_length=600)),
                ("body", models.TextField(blank=True)),
                (
                    "company",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.company",
                    ),
                ),
                ("read_by", models.ManyToManyField(related_name="+", to=settings.AUTH_USER_MODEL)),
            ],
            options={
                "ordering": ["-pk"],
                "indexes": [
                    models.Index(fields=["company", "-id"], name="a_companys_messages"),
                    models.Index(fields=["role", "-id"], name="a_roles_messages"),
                ],
            },
        ),
        migrations.CreateModel(
            name="Obligation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("viewer", "Viewer"),
                            ("preparer", "Preparer"),
                            ("signer", "Authorized Representative"),
                            ("security_administrator", "Security Administrator"),
                            ("reviewer", "Reviewer"),
                            ("analyst", "Settlement Analyst"),
                            ("board_secretary", "Board Secretary"),
                            ("administrator", "Administrator"),
                        ],
                        max_length=30,
                    ),
                ),
                ("url", models.CharField(blank=True, max_length=500)),
                ("key", models.CharField(max_length=200, unique=True)),
                ("program", models.CharField(max_length=30)),
                ("title", models.CharField(max_length=500)),
                ("section", models.CharField(blank=True, max_length=50)),
                ("consequence", models.TextField(blank=True)),
                ("due_at", models.DateTimeField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("met", "Met"),
                            ("met_late", "Met late"),
                            ("missed", "Missed"),
                            ("lapsed", "Lapsed"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="open",
                        max_length=10,
                    ),
                ),
                ("lapses", models.BooleanField(default=False)),
                ("on_miss", models.JSONField(null=True)),
                (
                    "company",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.company",
                    ),
                ),
            ],
            options={
                "ordering": ["due_at", "pk"],
                "indexes": [
                    models.Index(
                        fields=["company", "state", "due_at"], name="deadlines_o_company_8d8a79_idx"
                    ),
                    models.Index(
                        condition=models.Q(("state__in", ["open", "missed"])),
                        fields=["role", "due_at"],
                        name="a_roles_duties",
                    ),
                ],
            },
        ),
    ]
