from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("goals", "0002_awaiting_history")]

    operations = [
        migrations.AddField(model_name="adjustment", name="revision", field=models.PositiveIntegerField(default=0)),
    ]
