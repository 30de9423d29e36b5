from decimal import Decimal

import django.core.serializers.json
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("mis", "0001_initial"),
        ("system", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Run",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("program", models.CharField(max_length=30)),
                ("period_key", models.CharField(max_length=60)),
                ("period_label", models.CharField(max_length=100)),
                ("first_day", models.DateField()),
                ("last_day", models.DateField()),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("initial", "Initial"),
                            ("final", "Final"),
                            ("true_up", "True-Up"),
                            ("resettlement", "Resettlement"),
                        ],
                        max_length=20,
                    ),
                ),
                ("number", models.PositiveSmallIntegerField(default=1)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("calculating", "Calculating"),
                            ("missing_inputs", "Missing inputs"),
                            ("draft", "Draft"),
                            ("approved", "Approved"),
                            ("discarded", "Discarded"),
                        ],
                        default="calculating",
                        max_length=20,
                    ),
                ),
                ("missing", models.JSONField(default=list)),
                ("findings", models.JSONField(default=dict)),
                ("snapshot", models.JSONField(default=dict)),
                ("reason", models.TextField(blank=True)),
                ("started_at", models.DateTimeField()),
                ("approved_at", models.DateTimeField(null=True)),
                (
                    "approved_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="system.job",
                    ),
                ),
                (
                    "previous",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="settlement.run",
                    ),
                ),
                (
                    "started_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Statement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "amount",
                    models.DecimalField(decimal_places=2, default=Decimal("0"), max_digits=15),
                ),
                (
                    "billed",
                    models.DecimalField(decimal_places=2, default=Decimal("0"), max_digits=15),
                ),
                (
                    "totals",
                    models.JSONField(
                        default=dict, encoder=django.core.serializers.json.DjangoJSONEncoder
                    ),
                ),
                ("names_resources", models.BooleanField(default=False)),
                ("has_details", models.BooleanField(default=False)),
                (
                    "posting",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="mis.posting",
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
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="statements",
                        to="settlement.run",
                    ),
                ),
            ],
            options={
                "ordering": ["-run_id", "qse__name"],
            },
        ),
        migrations.CreateModel(
            name="Line",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=250)),
                ("charge_code", models.CharField(max_length=20)),
                ("operating_day", models.DateField()),
                ("start", models.DateTimeField(null=True)),
                ("resource", models.CharField(blank=True, max_length=100)),
                ("detail", models.CharField(blank=True, max_length=100)),
                ("quantity", models.DecimalField(decimal_places=3, max_digits=15, null=True)),
                (
                    "amount",
                    models.DecimalField(decimal_places=2, default=Decimal("0"), max_digits=15),
                ),
                (
                    "billed",
                    models.DecimalField(decimal_places=2, default=Decimal("0"), max_digits=15),
                ),
                ("workings", models.JSONField()),
                ("moved", models.JSONField(default=list)),
                (
                    "statement",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="lines",
                        to="settlement.statement",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="KeptFacts",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("facts", models.JSONField()),
                (
                    "statement",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="settlement.statement",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state__in", ["calculating", "draft"])),
                fields=("program", "period_key"),
                name="one_open_run_a_period",
            ),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "approved")),
                fields=("program", "period_key", "type", "number"),
                name="each_run_is_billed_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="statement",
            constraint=models.UniqueConstraint(fields=("run", "qse"), name="one_statement_a_qse"),
        ),
        migrations.AddIndex(
            model_name="line",
            index=models.Index(fields=["statement", "id"], name="lines_in_order"),
        ),
        migrations.AddConstraint(
            model_name="line",
            constraint=models.UniqueConstraint(fields=("statement", "key"), name="one_line_a_key"),
        ),
    ]
