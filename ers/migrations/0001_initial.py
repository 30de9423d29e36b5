import datetime
from decimal import Decimal

import django.db.models.deletion
import django.db.models.functions.text
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("submissions", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="ContractPeriod",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_day", models.DateField()),
                ("number", models.PositiveSmallIntegerField()),
                ("seed", models.CharField(max_length=32)),
            ],
            options={
                "ordering": ["first_day"],
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Emergency",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("level", models.PositiveSmallIntegerField()),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField(null=True)),
            ],
            options={
                "ordering": ["-start"],
            },
        ),
        migrations.CreateModel(
            name="Agreement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_day", models.DateField(null=True)),
                ("countersigner", models.CharField(max_length=320)),
                ("countersigned_at", models.DateTimeField()),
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
        ),
        migrations.CreateModel(
            name="Commitment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_day", models.DateField()),
                ("esi_id", models.CharField(db_index=True, max_length=64)),
                ("service", models.CharField(max_length=200)),
            ],
            options={
                "abstract": False,
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("last_day__gte", models.F("first_day"))),
                        name="ers_commitment_runs_forward",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Enrollment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60)),
                (
                    "kind",
                    models.CharField(
                        choices=[("load", "Load"), ("generator", "Generator")], max_length=10
                    ),
                ),
                ("owner", models.CharField(max_length=200)),
                (
                    "baseline",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("middle", "Middle 8-of-10"),
                            ("matching", "Matching Day Pair"),
                            ("regression", "Regression"),
                            ("alternate", "Alternate baseline"),
                        ],
                        max_length=12,
                    ),
                ),
                ("baseline_chosen", models.BooleanField(default=False)),
                (
                    "proposed_baseline",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("middle", "Middle 8-of-10"),
                            ("matching", "Matching Day Pair"),
                            ("regression", "Regression"),
                            ("alternate", "Alternate baseline"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "judged_on",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("middle", "Middle 8-of-10"),
                            ("matching", "Matching Day Pair"),
                            ("regression", "Regression"),
                            ("alternate", "Alternate baseline"),
                        ],
                        max_length=12,
                    ),
                ),
                ("review", models.JSONField(default=dict)),
                ("approved", models.BooleanField(default=False)),
                ("dually_committed", models.BooleanField(default=False)),
                ("last_success", models.DateTimeField(null=True)),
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
                "ordering": ["-term_id", "name"],
            },
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("second_start", models.DateTimeField(null=True)),
                ("end", models.DateTimeField(null=True)),
                ("measured", models.BooleanField(default=False)),
                (
                    "period",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="events",
                        to="ers.contractperiod",
                    ),
                ),
            ],
            options={
                "ordering": ["start"],
            },
        ),
        migrations.CreateModel(
            name="Term",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_day", models.DateField()),
                (
                    "state",
                    models.CharField(
                        choices=[("draft", "Draft"), ("issued", "Issued"), ("awarded", "Awarded")],
                        default="draft",
                        max_length=10,
                    ),
                ),
                ("closes_at", models.DateTimeField()),
                ("award_by", models.DateField()),
                ("awarded_on", models.DateField(null=True)),
                ("reported_on", models.DateField(null=True)),
            ],
            options={
                "ordering": ["-first_day"],
                "abstract": False,
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("last_day__gte", models.F("first_day"))),
                        name="ers_term_runs_forward",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Suspension",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("ground", models.CharField(max_length=30)),
                ("finding", models.TextField()),
                ("terms", models.PositiveSmallIntegerField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("proposed", "Awaiting decision"),
                            ("excused", "Not suspended"),
                            ("imposed", "Suspended"),
                            ("requested", "Reinstatement requested"),
                            ("reinstated", "Passed its test"),
                        ],
                        default="proposed",
                        max_length=12,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                ("recoup", models.BooleanField(default=False)),
                ("first_day", models.DateField(null=True)),
                ("last_day", models.DateField(null=True)),
                (
                    "enrollment",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="ers.enrollment",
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
                    "term",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="ers.term"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.AddField(
            model_name="enrollment",
            name="term",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="enrollments",
                to="ers.term",
            ),
        ),
        migrations.AddField(
            model_name="contractperiod",
            name="term",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="periods", to="ers.term"
            ),
        ),
        migrations.CreateModel(
            name="TimePeriod",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=20)),
                (
                    "days",
                    models.CharField(
                        choices=[
                            ("business", "Business Days"),
                            ("other", "Weekends and holidays"),
                            ("all", "Every day"),
                        ],
                        max_length=10,
                    ),
                ),
                ("endings", models.JSONField(default=list)),
                ("mw_limit", models.DecimalField(decimal_places=3, max_digits=12, null=True)),
                ("cost_limit", models.DecimalField(decimal_places=2, max_digits=15, null=True)),
                (
                    "term",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="time_periods",
                        to="ers.term",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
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
                ("mw", models.DecimalField(decimal_places=3, default=Decimal("0"), max_digits=12)),
                ("price", models.DecimalField(decimal_places=2, max_digits=10, null=True)),
                ("proxy_share", models.DecimalField(decimal_places=6, max_digits=7, null=True)),
                ("prorate", models.BooleanField(default=False)),
                ("minimum_mw", models.DecimalField(decimal_places=3, max_digits=12, null=True)),
                (
                    "base_load",
                    models.DecimalField(decimal_places=3, default=Decimal("0"), max_digits=12),
                ),
                ("opt_in", models.BooleanField(default=False)),
                ("revoked", models.BooleanField(default=False)),
                ("representative", models.CharField(max_length=150)),
                ("limited_mw", models.DecimalField(decimal_places=3, max_digits=12, null=True)),
                ("limit_reason", models.TextField(blank=True)),
                ("awarded_mw", models.DecimalField(decimal_places=3, max_digits=12, null=True)),
                ("proxy_limit", models.DecimalField(decimal_places=6, max_digits=15, null=True)),
                (
                    "enrollment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="offers",
                        to="ers.enrollment",
                    ),
                ),
                (
                    "time_period",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="ers.timeperiod",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Trial",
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
                            ("unannounced", "Unannounced test"),
                            ("self", "Self-test"),
                            ("reinstatement", "Reinstatement test"),
                        ],
                        max_length=15,
                    ),
                ),
                ("mw", models.DecimalField(decimal_places=3, default=Decimal("0"), max_digits=12)),
                (
                    "base_load",
                    models.DecimalField(decimal_places=3, default=Decimal("0"), max_digits=12),
                ),
                ("factor", models.DecimalField(decimal_places=6, max_digits=9, null=True)),
                ("passed", models.BooleanField(null=True)),
                (
                    "enrollment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="trials",
                        to="ers.enrollment",
                    ),
                ),
            ],
            options={
                "ordering": ["start"],
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Absence",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("given", models.DateField(null=True)),
                (
                    "enrollment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="absences",
                        to="ers.enrollment",
                    ),
                ),
            ],
            options={
                "abstract": False,
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("end__gt", models.F("start"))),
                        name="ers_absence_runs_forward",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Participation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("renewed", models.BooleanField(default=False)),
                ("carried", models.DurationField(default=datetime.timedelta)),
                ("group", models.PositiveSmallIntegerField(default=1)),
                ("depleted_at", models.DateTimeField(null=True)),
                (
                    "enrollment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="participations",
                        to="ers.enrollment",
                    ),
                ),
                ("offers", models.ManyToManyField(related_name="+", to="ers.offer")),
                (
                    "period",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="participations",
                        to="ers.contractperiod",
                    ),
                ),
            ],
            options={
                "ordering": ["period_id", "enrollment__name"],
                "unique_together": {("period", "enrollment")},
            },
        ),
        migrations.CreateModel(
            name="Site",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("esi_id", models.CharField(max_length=64)),
                ("name", models.CharField(max_length=200)),
                (
                    "enrollment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sites",
                        to="ers.enrollment",
                    ),
                ),
                (
                    "tdsp",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.company",
                    ),
                ),
                (
                    "term",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="ers.term"
                    ),
                ),
            ],
            options={
                "ordering": ["esi_id"],
                "constraints": [
                    models.UniqueConstraint(fields=("esi_id", "term"), name="one_resource_a_site")
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="enrollment",
            constraint=models.UniqueConstraint(fields=("term", "qse", "name"), name="one_ers_name"),
        ),
        migrations.AddConstraint(
            model_name="contractperiod",
            constraint=models.CheckConstraint(
                condition=models.Q(("last_day__gte", models.F("first_day"))),
                name="ers_contractperiod_runs_forward",
            ),
        ),
        migrations.AlterUniqueTogether(
            name="contractperiod",
            unique_together={("term", "number")},
        ),
        migrations.AddConstraint(
            model_name="timeperiod",
            constraint=models.UniqueConstraint(
                models.F("term"),
                django.db.models.functions.text.Upper("name"),
                name="one_time_period_a_name",
            ),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.UniqueConstraint(
                fields=("enrollment", "time_period"), name="one_ers_offer"
            ),
        ),
        migrations.AddConstraint(
            model_name="trial",
            constraint=models.CheckConstraint(
                condition=models.Q(("end__gt", models.F("start"))), name="ers_trial_runs_forward"
            ),
        ),
    ]
