"""What the command line said of a calculator before it marked drafts."""

NO_ABOUT = "Say who was in the trial, and when: clinicians need it to judge whether their patient is alike."
