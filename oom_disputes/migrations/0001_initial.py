from decimal import Decimal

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
            name="BoardSession",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(unique=True)),
            ],
            options={
                "ordering": ["day"],
            },
        ),
        migrations.CreateModel(
            name="Claim",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("oomc", "OOMC"),
                            ("oome_up", "OOME Up"),
                            ("load", "OOME Up by a Load"),
                            ("wind", "Wind curtailment"),
                        ],
                        max_length=10,
                    ),
                ),
                ("day", models.DateField(db_index=True)),
                (
                    "restart_hours",
                    models.DecimalField(decimal_places=2, default=Decimal("0"), max_digits=11),
                ),
                ("presenter", models.CharField(blank=True, max_length=200)),
                ("protocol_language", models.TextField(blank=True)),
                ("spare_wind", models.JSONField(default=dict)),
                (
                    "further_excess",
                    models.DecimalField(decimal_places=2, default=Decimal("0"), max_digits=15),
                ),
                (
                    "certified_version",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="submissions.version",
                    ),
                ),
                (
                    "dispute",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="oom_claim",
                        to="disputes.dispute",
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
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="CostLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("category", models.CharField(max_length=30)),
                ("label", models.CharField(max_length=200)),
                ("amount", models.DecimalField(decimal_places=2, max_digits=15)),
                ("documents", models.CharField(blank=True, max_length=300)),
                ("fuel_price", models.DecimalField(decimal_places=4, max_digits=13, null=True)),
                ("worksheet", models.JSONField(null=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("before_board", "Awaiting the Board"),
                            ("in_review", "Awaiting review"),
                            ("asked", "Documents requested"),
                            ("accepted", "Accepted"),
                            ("reduced", "Reduced"),
                            ("refused", "Refused"),
                        ],
                        max_length=20,
                    ),
                ),
                ("allowed", models.DecimalField(decimal_places=2, max_digits=15, null=True)),
                ("comment", models.TextField(blank=True)),
                (
                    "claim",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines",
                        to="oom_disputes.claim",
                    ),
                ),
                (
                    "decided_at_session",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines",
                        to="oom_disputes.boardsession",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Instruction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("unit", models.CharField(blank=True, max_length=100)),
                (
                    "service",
                    models.CharField(
                        choices=[
                            ("oomc", "OOMC"),
                            ("oome_up", "OOME Up"),
                            ("oome_down", "OOME Down"),
                            ("zonal_up", "Zonal OOME Up"),
                            ("zonal_down", "Zonal OOME Down"),
                            ("local_up", "Local Balancing Energy Up"),
                            ("local_down", "Local Balancing Energy Down"),
                        ],
                        max_length=20,
                    ),
                ),
                ("mw", models.DecimalField(decimal_places=3, max_digits=10)),
                ("online", models.BooleanField()),
                ("cancelled", models.BooleanField(default=False)),
                (
                    "qse",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.company",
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
                "ordering": ["-start", "pk"],
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="claim",
            name="instruction",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="claims",
                to="oom_disputes.instruction",
            ),
        ),
        migrations.CreateModel(
            name="Profile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("effective", models.DateField()),
                (
                    "zone",
                    models.CharField(
                        choices=[
                            ("north", "North"),
                            ("northeast", "Northeast"),
                            ("south", "South"),
                            ("west", "West"),
                            ("houston", "Houston"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "category",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("combined_cycle", "Combined cycle"),
                            ("simple_cycle", "Simple cycle"),
                            ("gas_steam", "Gas steam"),
                            ("coal", "Coal and lignite"),
                            ("nuclear", "Nuclear"),
                            ("hydro", "Hydro"),
                            ("renewable", "Renewable"),
                        ],
                        max_length=20,
                    ),
                ),
                ("aggregated", models.BooleanField(default=False)),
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
                "ordering": ["resource__name", "effective"],
            },
        ),
        migrations.CreateModel(
            name="Revision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("due", models.DateField()),
                ("number", models.CharField(blank=True, max_length=30)),
                ("adopted_from", models.DateField(null=True)),
                ("category", models.CharField(blank=True, max_length=30)),
                ("name", models.CharField(blank=True, max_length=100)),
                (
                    "line",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="revision",
                        to="oom_disputes.costline",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.AddConstraint(
            model_name="costline",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("allowed", None),
                    models.Q(("allowed__gte", 0), ("allowed__lte", models.F("amount"))),
                    _connector="OR",
                ),
                name="allowed_is_within_the_claim",
            ),
        ),
        migrations.AddIndex(
            model_name="instruction",
            index=models.Index(fields=["start", "end"], name="oom_dispute_start_d5ab91_idx"),
        ),
        migrations.AddConstraint(
            model_name="instruction",
            constraint=models.CheckConstraint(
                condition=models.Q(("end__gt", models.F("start"))),
                name="oom_disputes_instruction_runs_forward",
            ),
        ),
        migrations.AddConstraint(
            model_name="instruction",
            constraint=models.CheckConstraint(
                condition=models.Q(("mw__gt", 0)), name="instruction_is_positive"
            ),
        ),
        migrations.AddConstraint(
            model_name="claim",
            constraint=models.CheckConstraint(
                condition=models.Q(("end__gt", models.F("start"))),
                name="oom_disputes_claim_runs_forward",
            ),
        ),
        migrations.AddConstraint(
            model_name="profile",
            constraint=models.UniqueConstraint(
                fields=("resource", "effective"), name="one_profile_a_day"
            ),
        ),
    ]
