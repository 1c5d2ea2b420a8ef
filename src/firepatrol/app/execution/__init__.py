"""Running a patrol: plan, upload, take off in turn, replan, cancel and report."""
