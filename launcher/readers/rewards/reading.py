from launcher.readers.rewards.reward_table import (
    AGENT_COLUMNS,
    RewardTable,
    read_rewards,
    write_rewards,
)

__all__ = ["AGENT_COLUMNS", "RewardTable", "read_rewards", "write_rewards"]
