import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("marketdata", "0001_initial"),
        ("mis", "0001_initial"),
        ("settlement", "0001_initial"),
        ("submissions", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Dispute",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("program", models.CharField(max_length=30)),
                ("period_key", models.CharField(max_length=60)),
                ("charge_code", models.CharField(max_length=20)),
                ("resource", models.CharField(blank=True, max_length=100)),
                ("first_day", models.DateField()),
                ("last_day", models.DateField()),
                ("hours", models.CharField(blank=True, max_length=200)),
                ("amount", models.DecimalField(decimal_places=2, max_digits=15)),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("data", "Wrong data"),
                            ("rule", "A rule was misapplied"),
                            ("cost", "Cost claim"),
                        ],
                        max_length=10,
                    ),
                ),
                ("last_day_to_file", models.DateField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("not_started", "Not Started"),
                            ("open", "Open"),
                            ("rejected", "Rejected"),
                            ("withdrawn", "Withdrawn"),
                            ("adr", "ADR"),
                            ("closed", "Closed"),
                        ],
                        default="not_started",
                        max_length=20,
                    ),
                ),
                (
                    "resolution",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("granted", "Granted"),
                            ("with_exceptions", "Granted with Exceptions"),
                            ("denied", "Denied"),
                        ],
                        max_length=20,
                    ),
                ),
                ("explanation", models.TextField(blank=True)),
                ("review_ended_at", models.DateTimeField(null=True)),
                ("documents_returned_at", models.DateTimeField(null=True)),
                ("data_due", models.DateTimeField(null=True)),
                ("exceptions_due", models.DateTimeField(null=True)),
                ("adr_due", models.DateTimeField(null=True)),
                (
                    "line",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="settlement.line",
                    ),
                ),
                (
                    "qse",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.company",
                    ),
                ),
                (
                    "statement",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="settlement.statement",
                    ),
                ),
                (
                    "submission",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="dispute",
                        to="submissions.submission",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Correction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("layout_key", models.CharField(max_length=60)),
                ("checksum", models.CharField(max_length=64)),
                ("rows", models.PositiveBigIntegerField()),
                ("first", models.DateTimeField(null=True)),
                ("last", models.DateTimeField(null=True)),
                ("scope", models.CharField(blank=True, max_length=60)),
                ("file_name", models.CharField(max_length=200)),
                ("left_out", models.PositiveBigIntegerField(default=0)),
                ("changes", models.JSONField(default=list)),
                (
                    "batch",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="marketdata.batch",
                    ),
                ),
                (
                    "dispute",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="corrections",
                        to="disputes.dispute",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Proceeding",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("started_at", models.DateTimeField()),
                ("position", models.TextField()),
                ("protected_detail", models.TextField(blank=True)),
                (
                    "outcome",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("granted", "Granted"),
                            ("with_exceptions", "Granted with Exceptions"),
                            ("denied", "Denied"),
                        ],
                        max_length=20,
                    ),
                ),
                ("finding", models.TextField(blank=True)),
                (
                    "dispute",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="proceeding",
                        to="disputes.dispute",
                    ),
                ),
                (
                    "notice",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="mis.posting",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Grant",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=100)),
                ("number", models.PositiveSmallIntegerField()),
                ("label", models.CharField(max_length=200)),
                ("period_key", models.CharField(max_length=60)),
                ("amount", models.DecimalField(decimal_places=2, max_digits=15, null=True)),
                ("workings", models.JSONField(null=True)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("at_once", models.BooleanField(default=False)),
                ("granted_at", models.DateTimeField()),
                (
                    "billed_in",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="settlement.run",
                    ),
                ),
                (
                    "dispute",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="grants",
                        to="disputes.dispute",
                    ),
                ),
                ("runs", models.ManyToManyField(related_name="grants", to="settlement.run")),
            ],
            options={
                "ordering": ["pk"],
                "constraints": [
                    models.UniqueConstraint(fields=("dispute", "key"), name="granted_once")
                ],
            },
        ),
    ]
