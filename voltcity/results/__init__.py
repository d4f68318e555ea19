"""Event tables, figures of merit, the audit, saving and loading."""
