from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("plans", "0003_take_over_table"),
        ("runs", "0001_initial"),
        ("systems", "0002_references_and_policy"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="plan",
            name="inputs",
            field=models.CharField(
                blank=True, help_text="Their digest, when they were frozen.", max_length=64
            ),
        ),
        migrations.AddField(
            model_name="plan",
            name="is_trial",
            field=models.BooleanField(
                default=False, help_text="A head's solve of the main system: theirs alone."
            ),
        ),
        migrations.AlterField(
            model_name="changerequest",
            name="field",
            field=models.CharField(
                choices=[
                    ("min", "Minimum"),
                    ("max", "Ceiling"),
                    ("target", "Requested"),
                    ("priority", "Priority"),
                    ("cost", "Value per unit"),
                    ("weight", "Weight"),
                    ("rule", "Rule"),
                    ("share", "Shares"),
                    ("round_to", "Rounding"),
                ],
                max_length=10,
            ),
        ),
        migrations.AddConstraint(
            model_name="plan",
            constraint=models.CheckConstraint(
                condition=models.Q(("state", "draft"), ("is_trial", False), _connector="OR"),
                name="trials_are_drafts",
            ),
        ),
    ]
