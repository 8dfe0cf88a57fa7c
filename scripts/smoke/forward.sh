# The Linux side of forward.c. Its clang compiles for Windows, as one from LLVM's installer does.
job=$1
mapfile -d '' words <"$job.args"
folder=${words[0]//\\//}
tool=$(basename "${words[1]//\\//}" .exe)
args=("${words[@]:2}")
if [[ $tool == clang && ${args[0]} != -cc1 ]]; then args=(--target=x86_64-pc-windows-msvc "${args[@]}"); fi
(cd "${folder#Z:}" && "$FORWARD_LLVM/$tool" "${args[@]}") <"$job.in" >"$job.out" 2>"$job.err"
echo $? >"$job.ended"
mv "$job.ended" "$job.status"
