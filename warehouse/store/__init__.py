"""What a warehouse holds: snapshots, versions and runs, with queries, audits and copies."""
