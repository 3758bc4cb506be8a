import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("sheets", "0002_hand_over_tables"),
        ("plans", "0002_change_request"),
        ("systems", "0001_initial"),
    ]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.CreateModel(
                    name="ShareOut",
                    fields=[
                        (
                            "system",
                            models.OneToOneField(
                                on_delete=django.db.models.deletion.CASCADE,
                                primary_key=True,
                                related_name="+",
                                serialize=False,
                                to="systems.system",
                            ),
                        ),
                        ("choices", models.JSONField()),
                        ("batch", models.CharField(blank=True, max_length=32)),
                    ],
                ),
            ]
        )
    ]
