import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("systems", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="system",
            name="minimums_need_consent",
            field=models.BooleanField(default=False, verbose_name="Heads’ minimums need my consent"),
        ),
        migrations.AddField(
            model_name="system",
            name="policy",
            field=models.TextField(
                default="{}", help_text="The keys rules, share and round_to of a system file."
            ),
        ),
        migrations.AddField(
            model_name="system",
            name="references_revision",
            field=models.PositiveBigIntegerField(default=0, help_text="Rises when a reference changes."),
        ),
        migrations.CreateModel(
            name="Reference",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=500, verbose_name="name")),
                ("position", models.PositiveIntegerField()),
                ("data", models.BinaryField()),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="references",
                        to="systems.system",
                    ),
                ),
            ],
            options={
                "ordering": ["position", "pk"],
                "constraints": [
                    models.UniqueConstraint(fields=("system", "name"), name="one_reference_per_name")
                ],
            },
        ),
    ]
