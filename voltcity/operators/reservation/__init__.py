"""Which charger to book for a visitor, and at what payment."""
