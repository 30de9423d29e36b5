import django.db.models.deletion
import django.db.models.functions.text
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Resource",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("generation", "Generation Resource"),
                            ("distribution_generation", "Distribution Generation Resource"),
                            ("storage", "Energy Storage Resource"),
                            ("load", "Load Resource"),
                            ("controllable_load", "Controllable Load Resource"),
                        ],
                        max_length=30,
                    ),
                ),
                (
                    "fuel",
                    models.CharField(
                        choices=[
                            ("gas", "Natural gas"),
                            ("coal", "Coal or lignite"),
                            ("nuclear", "Nuclear"),
                            ("wind", "Wind"),
                            ("solar", "Solar"),
                            ("hydro", "Hydro"),
                            ("other", "Other or none"),
                        ],
                        default="other",
                        max_length=10,
                    ),
                ),
                ("nameplate_mw", models.DecimalField(decimal_places=1, max_digits=10)),
                ("sgia_executed", models.DateField(null=True)),
                ("commissioned", models.DateField(null=True)),
                (
                    "exclusion",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("rmr", "Reliability Must-Run Unit"),
                            ("settlement_only", "Settlement Only Generator"),
                            ("self_generator", "Registered self-generator"),
                        ],
                        max_length=20,
                    ),
                ),
                ("in_private_network", models.BooleanField(default=False)),
                ("units", models.JSONField(default=list)),
            ],
            options={
                "ordering": ["name"],
                "constraints": [
                    models.UniqueConstraint(
                        django.db.models.functions.text.Upper("name"), name="one_resource_a_name"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="ReliabilityContract",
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
                    "service",
                    models.CharField(
                        choices=[
                            ("black_start", "Black Start Service"),
                            ("ffss", "Firm Fuel Supply Service"),
                            ("mra", "Must-Run Alternative"),
                            ("ercot_contract", "Capacity contracted by ERCOT"),
                        ],
                        max_length=20,
                    ),
                ),
                ("mw", models.DecimalField(decimal_places=3, max_digits=12)),
                ("source", models.CharField(blank=True, db_index=True, max_length=100)),
                (
                    "resource",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="contracts",
                        to="registry.resource",
                    ),
                ),
            ],
            options={
                "abstract": False,
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("end__gt", models.F("start"))),
                        name="registry_reliabilitycontract_runs_forward",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Rating",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "season",
                    models.CharField(
                        choices=[
                            ("spring", "Spring"),
                            ("summer", "Summer"),
                            ("fall", "Fall"),
                            ("winter", "Winter"),
                        ],
                        max_length=10,
                    ),
                ),
                ("effective", models.DateField()),
                ("mw", models.DecimalField(decimal_places=1, max_digits=10)),
                (
                    "resource",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ratings",
                        to="registry.resource",
                    ),
                ),
            ],
            options={
                "ordering": ["effective", "pk"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("resource", "season", "effective"), name="one_rating"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("mw__gt", 0)), name="rating_is_positive"
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Outage",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("source", models.CharField(max_length=100, unique=True)),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("forced_outage", "Forced Outage"),
                            ("maintenance_outage", "Maintenance Outage"),
                            ("forced_derate", "Forced Derate"),
                        ],
                        max_length=20,
                    ),
                ),
                ("planned_end", models.DateTimeField()),
                ("available_mw", models.DecimalField(decimal_places=3, max_digits=12)),
                ("cause", models.CharField(max_length=300)),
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
                "abstract": False,
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("end__gt", models.F("start"))),
                        name="registry_outage_runs_forward",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Tenure",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateField()),
                ("end", models.DateField(null=True)),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.company",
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
                        related_name="tenures",
                        to="registry.resource",
                    ),
                ),
            ],
            options={
                "ordering": ["start"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("end__gt", models.F("start")), ("end", None), _connector="OR"
                        ),
                        name="tenure_runs_forward",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("end", None)),
                        fields=("resource",),
                        name="one_open_tenure",
                    ),
                ],
            },
        ),
    ]
