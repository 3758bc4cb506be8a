from typing import Any

from django.db import migrations, models


def name_files(apps: Any, schema_editor: Any) -> None:
    jobs = apps.get_model("sheets", "Job").objects.using(schema_editor.connection.alias)
    for pk, result in jobs.filter(kind="export", state="done").values_list("pk", "result"):
        jobs.filter(pk=pk).update(result={"file": result["name"]})


class Migration(migrations.Migration):
    """Jobs, and the choices of "Share it out", keep their rows in other apps."""

    dependencies = [("sheets", "0001_initial")]

    operations = [
        migrations.AlterField(
            "job",
            "upload",
            models.BigIntegerField(null=True, help_text="What its kind works on, such as an upload."),
        ),
        migrations.RenameField("job", "upload", "subject_id"),
        migrations.RunPython(name_files),
        migrations.SeparateDatabaseAndState(
            database_operations=[
                migrations.AlterModelTable("job", "jobs_job"),
                migrations.AlterModelTable("shareout", "plans_shareout"),
            ],
            state_operations=[migrations.DeleteModel("job"), migrations.DeleteModel("shareout")],
        ),
    ]
