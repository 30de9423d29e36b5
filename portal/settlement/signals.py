"""What a run tells the apps that stand on settlement. Each signal carries `run`."""

from django.dispatch import Signal

# Sent before any input is read. A receiver returns further charges, which are read last.
calculating = Signal()
# Sent in the approval's transaction.
approved = Signal()
