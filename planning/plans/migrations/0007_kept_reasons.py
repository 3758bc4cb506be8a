import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("plans", "0006_drop_share_out"),
    ]

    operations = [
        migrations.CreateModel(
            name="KeptReasons",
            fields=[
                (
                    "plan",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="plans.plan",
                    ),
                ),
                ("texts", models.JSONField(help_text="By key.")),
            ],
        ),
    ]
