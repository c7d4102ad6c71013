"""Live headsets: what is known of each, and one link for each way of reaching one."""
