"""Getting runs computed: the coordinator, its executors and the background worker."""
