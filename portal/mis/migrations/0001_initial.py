import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Posting",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("report_id", models.PositiveIntegerField()),
                (
                    "area",
                    models.CharField(
                        choices=[
                            ("public", "Public"),
                            ("secure", "Secure"),
                            ("certified", "Certified"),
                        ],
                        max_length=10,
                    ),
                ),
                ("period", models.CharField(max_length=200)),
                ("file_name", models.CharField(max_length=255)),
                ("checksum", models.CharField(max_length=64)),
                ("content_checksum", models.CharField(max_length=64)),
                ("size", models.PositiveBigIntegerField()),
                ("rows", models.PositiveIntegerField()),
                ("posted_at", models.DateTimeField()),
                ("public_from", models.DateField(null=True)),
                (
                    "company",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.company",
                    ),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaced_by",
                        to="mis.posting",
                    ),
                ),
            ],
            options={
                "ordering": ["-posted_at", "-pk"],
                "indexes": [
                    models.Index(
                        fields=["report_id", "company", "period"],
                        name="mis_posting_report__1ed752_idx",
                    ),
                    models.Index(fields=["-posted_at", "-id"], name="postings_by_age"),
                    models.Index(
                        fields=["report_id", "-posted_at", "-id"], name="a_reports_postings"
                    ),
                    models.Index(
                        fields=["company", "report_id", "-posted_at", "-id"],
                        name="a_companys_postings",
                    ),
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("area", "certified"), ("company", None), _connector="XOR"
                        ),
                        name="certified_names_its_company",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Subscription",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("report_id", models.PositiveIntegerField(db_index=True)),
                (
                    "membership",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="accounts.membership",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("membership", "report_id"), name="one_subscription"
                    )
                ],
            },
        ),
    ]
