import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("disputes", "0001_initial"),
        ("registry", "0001_initial"),
        ("submissions", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Award",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("season", models.PositiveSmallIntegerField()),
                ("price", models.DecimalField(decimal_places=2, max_digits=14)),
                ("revoked", models.TextField(blank=True)),
                (
                    "qse",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.company",
                    ),
                ),
            ],
            options={
                "ordering": ["-season", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Contract",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("changed_on", models.DateField(null=True)),
                (
                    "resource",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.resource",
                    ),
                ),
                (
                    "submission",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="submissions.submission",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Decertification",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("reason", models.TextField()),
                ("successor_from", models.DateTimeField(null=True)),
                ("plan_agreed", models.BooleanField(default=False)),
                ("replaced", models.BooleanField(default=False)),
                ("recertified_at", models.DateTimeField(null=True)),
                (
                    "award",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="decertifications",
                        to="ffss.award",
                    ),
                ),
                (
                    "resource",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.resource",
                    ),
                ),
                (
                    "successor",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.resource",
                    ),
                ),
            ],
            options={
                "ordering": ["start", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Deployment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("requested", "Requested"),
                            ("denied", "Denied"),
                            ("deployed", "Deployed"),
                            ("recalled", "Awaiting its outcome"),
                            ("closed", "Closed"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "reason",
                    models.CharField(
                        choices=[
                            ("curtailment", "Natural gas curtailment"),
                            ("pressure", "Low pipeline pressure"),
                            ("disruption", "Another fuel supply disruption"),
                        ],
                        max_length=20,
                    ),
                ),
                ("evidence", models.TextField()),
                ("limitations", models.TextField(blank=True)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField(null=True)),
                ("ruc_start", models.DateTimeField(null=True)),
                ("ruc_end", models.DateTimeField(null=True)),
                (
                    "outcome",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("ran", "Ran on reserved fuel"),
                            ("failed", "Failed to come or stay On-Line"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "cause",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("fuel", "Fuel-related"),
                            ("other", "Not fuel-related"),
                            ("transmission", "Transmission outage or limitation"),
                        ],
                        max_length=20,
                    ),
                ),
                ("average_hsl", models.DecimalField(decimal_places=1, max_digits=13, null=True)),
                (
                    "average_instructed",
                    models.DecimalField(decimal_places=1, max_digits=13, null=True),
                ),
                (
                    "average_generation",
                    models.DecimalField(decimal_places=1, max_digits=13, null=True),
                ),
                (
                    "award",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deployments",
                        to="ffss.award",
                    ),
                ),
                (
                    "resource",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.resource",
                    ),
                ),
            ],
            options={
                "ordering": ["start", "pk"],
            },
        ),
        migrations.CreateModel(
            name="FuelClaim",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "deployment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="claims",
                        to="ffss.deployment",
                    ),
                ),
                (
                    "dispute",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ffss_claim",
                        to="disputes.dispute",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("unavailable", "Unavailability"),
                            ("switch", "Switch to an alternate"),
                            ("fuel_warning", "Warning of fuel exhaustion"),
                            ("emission_warning", "Warning of emission exhaustion"),
                            ("fuel_exhausted", "Fuel exhausted"),
                            ("emissions_exhausted", "Emission hours exhausted"),
                            ("reduced", "Reduced capability"),
                            ("maintenance", "Critical maintenance"),
                            ("restocking", "Restocking"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("received", "Received"),
                            ("requested", "Awaiting ERCOT"),
                            ("approved", "Approved"),
                            ("ordered", "Ordered"),
                            ("denied", "Denied"),
                            ("cancelled", "Cancelled"),
                        ],
                        max_length=10,
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("text", models.TextField(blank=True)),
                ("transmission", models.BooleanField(default=False)),
                ("received_at", models.DateTimeField()),
                ("late", models.BooleanField(default=False)),
                (
                    "award",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="ffss.award",
                    ),
                ),
                (
                    "deployment",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="ffss.deployment",
                    ),
                ),
                (
                    "resource",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.resource",
                    ),
                ),
            ],
            options={
                "ordering": ["start", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Offer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("mw", models.DecimalField(decimal_places=1, max_digits=13)),
                ("price", models.DecimalField(decimal_places=2, max_digits=14)),
                ("fuel", models.DecimalField(decimal_places=1, max_digits=13)),
                ("lsl", models.DecimalField(decimal_places=1, max_digits=13)),
                ("tested_mw", models.DecimalField(decimal_places=1, max_digits=13)),
                ("emission_hours", models.PositiveIntegerField()),
                ("restock_hours", models.PositiveIntegerField()),
                ("signed_at", models.DateTimeField()),
                ("left_out", models.TextField(blank=True)),
                ("accepted", models.BooleanField(default=False)),
                ("alternates", models.ManyToManyField(related_name="+", to="registry.resource")),
                (
                    "primary",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.resource",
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
                    "submission",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="submissions.submission",
                    ),
                ),
            ],
            options={
                "ordering": ["price", "signed_at", "pk"],
            },
        ),
        migrations.AddField(
            model_name="award",
            name="offer",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="awards", to="ffss.offer"
            ),
        ),
        migrations.CreateModel(
            name="PlanDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("hours", models.JSONField()),
                ("late", models.BooleanField(default=False)),
                (
                    "resource",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.resource",
                    ),
                ),
            ],
            options={
                "ordering": ["day"],
            },
        ),
        migrations.CreateModel(
            name="Qualification",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("season", models.PositiveSmallIntegerField()),
                (
                    "path",
                    models.CharField(
                        choices=[
                            ("dual_fuel", "Dual fuel, with the alternative stored on site"),
                            ("own_storage", "On-site storage, or own gas storage and pipeline"),
                            ("contracted_gas", "Contracted gas storage and firm transportation"),
                        ],
                        max_length=20,
                    ),
                ),
                ("fuel_source", models.CharField(max_length=100)),
                ("tested_at", models.DateTimeField()),
                ("tested_mw", models.DecimalField(decimal_places=1, max_digits=13)),
                ("lsl", models.DecimalField(decimal_places=1, max_digits=13)),
                ("heat_rate", models.DecimalField(decimal_places=3, max_digits=15)),
                ("fuel", models.DecimalField(decimal_places=1, max_digits=13)),
                ("daily_fuel", models.DecimalField(decimal_places=1, max_digits=13, null=True)),
                ("agreements", models.JSONField(default=list)),
                (
                    "resource",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.resource",
                    ),
                ),
                (
                    "submission",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="submissions.submission",
                    ),
                ),
            ],
            options={
                "ordering": ["tested_at", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Rfp",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "edition",
                    models.CharField(
                        choices=[("current", "Current Protocols"), ("2023", "2023 Protocols")],
                        max_length=10,
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_season", models.PositiveSmallIntegerField()),
                ("duration_hours", models.PositiveSmallIntegerField()),
                ("budget", models.DecimalField(decimal_places=2, max_digits=14)),
                ("offer_cap", models.DecimalField(decimal_places=2, max_digits=14)),
                ("qualify_by", models.DateField()),
                ("offers_by", models.DateField()),
                ("awards_by", models.DateField()),
                ("issued_at", models.DateTimeField()),
                ("awarded_at", models.DateTimeField(null=True)),
                ("clearing_price", models.DecimalField(decimal_places=2, max_digits=14, null=True)),
                (
                    "replaces",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="rfps",
                        to="ffss.decertification",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.AddField(
            model_name="offer",
            name="rfp",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="offers", to="ffss.rfp"
            ),
        ),
        migrations.CreateModel(
            name="Watch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("note", models.CharField(max_length=300)),
                ("cancelled", models.BooleanField(default=False)),
            ],
            options={
                "abstract": False,
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("end__gt", models.F("start"))),
                        name="ffss_watch_runs_forward",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Flag",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "ground",
                    models.CharField(
                        choices=[
                            ("failed_deployments", "Repeated failures to come or stay On-Line"),
                            ("low_generation", "Repeated failures to generate as instructed"),
                            ("low_availability", "Low availability"),
                            ("material_change", "Material change"),
                        ],
                        max_length=20,
                    ),
                ),
                ("key", models.CharField(max_length=100)),
                ("detail", models.TextField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("open", "Awaiting a Reviewer"),
                            ("decertified", "Decertified"),
                            ("dismissed", "Closed with no action"),
                        ],
                        default="open",
                        max_length=20,
                    ),
                ),
                (
                    "award",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="flags",
                        to="ffss.award",
                    ),
                ),
                (
                    "resource",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.resource",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "constraints": [
                    models.UniqueConstraint(fields=("award", "key"), name="one_flag_a_finding")
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="award",
            constraint=models.UniqueConstraint(fields=("offer", "season"), name="one_ffss_award"),
        ),
        migrations.AddConstraint(
            model_name="planday",
            constraint=models.UniqueConstraint(fields=("resource", "day"), name="one_plan_a_day"),
        ),
    ]
