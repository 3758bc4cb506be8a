from typing import Any

from django.db import migrations, models


def go_by_present_roles(apps: Any, schema_editor: Any) -> None:
    database = schema_editor.connection.alias
    admins = apps.get_model("organisations", "Member").objects.using(database)
    admins = admins.filter(
        is_admin=True, user=models.OuterRef("user"), organisation=models.OuterRef("organisation")
    )
    changes = apps.get_model("organisations", "Change").objects.using(database)
    changes.filter(models.Exists(admins)).update(by_admin=True)


class Migration(migrations.Migration):
    dependencies = [("organisations", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="change",
            name="by_admin",
            field=models.BooleanField(default=False, help_text="Whether the user was an admin then."),
        ),
        migrations.RunPython(go_by_present_roles, migrations.RunPython.noop),
    ]
