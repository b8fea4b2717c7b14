from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("training", "0002_moves")]

    operations = [migrations.AddField("trainingjob", "supersede", models.BooleanField(default=False))]
