"""From a scenario and a seed to one draw of the channel matrices."""
