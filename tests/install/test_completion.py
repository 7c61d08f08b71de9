import pytest

IN_BASH = """
eval "$(cemhub completion bash 2>/dev/null)"
[[ $(complete -p cemhub) =~ -F\\ ([^ ]+) ]]
function=${BASH_REMATCH[1]}
for line in "$@"; do
    read -ra COMP_WORDS <<< "$line"
    COMP_CWORD=$((${#COMP_WORDS[@]} - 1)) COMPREPLY=()
    "$function" cemhub
    echo "${COMPREPLY[*]}"
done
"""
COMPLETED = {
    "cemhub degr": "degree-days",
    "cemhub --data elsewhere pdf-": "pdf-templates",
    "cemhub stranger-command --l": "--loudly",
    "cemhub user add admin --role op": "operator",
}


def test_bash_completes_all_commands_quietly_and_makes_no_folder(cemhub, among_strangers):
    done = among_strangers("bash", "-c", IN_BASH, "bash", *COMPLETED)
    assert done.stdout.splitlines() == list(COMPLETED.values())
    assert done.stderr == ""
    assert [path.name for path in cemhub.folder.iterdir()] == ["site"]


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_the_other_shells_ask_in_the_same_way(cemhub, shell):
    assert f"2>/dev/null _CEMHUB_COMPLETE={shell}_complete" in cemhub("completion", shell).stdout
