import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("systems", "0004_last_year"),
    ]

    operations = [
        migrations.AddField(
            model_name="system",
            name="heads_add_lines",
            field=models.BooleanField(default=False, verbose_name="Heads may add lines"),
        ),
        migrations.AddField(
            model_name="system",
            name="reason_above_amount",
            field=models.TextField(blank=True, verbose_name="Require a reason above a change of (amount)"),
        ),
        migrations.AddField(
            model_name="system",
            name="reason_above_percent",
            field=models.TextField(blank=True, verbose_name="Require a reason above a change of (%)"),
        ),
        migrations.CreateModel(
            name="Addition",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.TextField()),
                ("is_item", models.BooleanField(default=False)),
                (
                    "system",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="additions",
                        to="systems.system",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("system", "key", "is_item"), name="added_once")
                ],
            },
        ),
        migrations.CreateModel(
            name="Formula",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.TextField(blank=True)),
                ("field", models.CharField(max_length=10)),
                ("value", models.TextField()),
                ("text", models.TextField(blank=True, help_text="In the fixed form of `arithmetic`.")),
                (
                    "scenario",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="formulas",
                        to="systems.scenario",
                    ),
                ),
                (
                    "system",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="formulas",
                        to="systems.system",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["system", "key"], name="systems_for_system__9e5208_idx")],
            },
        ),
        migrations.CreateModel(
            name="Reason",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.TextField(blank=True)),
                ("text", models.TextField()),
                (
                    "system",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="reasons",
                        to="systems.system",
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("system", "key"), name="one_reason_per_key")],
            },
        ),
    ]
