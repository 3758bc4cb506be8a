from django.db import migrations


class Migration(migrations.Migration):
    """Apart from the last: PostgreSQL may refuse to drop a table in a transaction that has changed rows."""

    dependencies = [("plans", "0005_share_out_to_rules")]

    operations = [migrations.DeleteModel("ShareOut")]
