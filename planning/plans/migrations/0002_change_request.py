import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    """Only names in code change. The table stays as it is."""

    dependencies = [("plans", "0001_initial")]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.RenameModel("Appeal", "ChangeRequest"),
                migrations.AlterModelTable("changerequest", "plans_appeal"),
                *(
                    migrations.AlterField(
                        "changerequest",
                        name,
                        models.ForeignKey(
                            to, django.db.models.deletion.CASCADE, related_name="change_requests"
                        ),
                    )
                    for name, to in (("system", "systems.system"), ("member", "organisations.member"))
                ),
            ]
        )
    ]
