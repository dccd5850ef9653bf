import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.opensearch.Version;
import org.opensearch.common.logging.LogConfigurator;
import org.opensearch.common.settings.Settings;
import org.opensearch.env.Environment;
import org.opensearch.node.InternalSettingsPreparer;
import org.opensearch.node.Node;
import org.opensearch.plugins.PluginInfo;

/** Starts OpenSearch 2 or 3 from its jars. Each argument is a setting, as name=value. */
public class Launcher {
    private static final List<String> MODULES = List.of(
        "org.opensearch.transport.Netty4",
        "org.opensearch.analysis.common.CommonAnalysis",
        "org.opensearch.painless.Painless");

    public static void main(String[] arguments) {
        try {
            run(arguments);
        } catch (Throwable failure) {
            System.err.print("Failed to start: ");
            failure.printStackTrace();
            // The threads of a half-started node would keep the process alive.
            Runtime.getRuntime().halt(1);
        }
    }

    @SuppressWarnings({"unchecked", "rawtypes"})
    private static void run(String[] arguments) throws Exception {
        Settings.Builder builder = Settings.builder();
        for (String argument : arguments) {
            String[] pair = argument.split("=", 2);
            builder.put(pair[0], pair[1]);
        }
        Settings settings = builder.build();
        for (String folder : List.of("modules", "plugins", "config")) {
            Files.createDirectories(Path.of(settings.get("path.home"), folder));
        }
        String name = settings.get("node.name");
        LogConfigurator.setNodeName(name);
        Environment environment = InternalSettingsPreparer.prepareEnvironment(settings, Map.of(), null, () -> name);

        // The constructor that takes plugins is protected, hence the subclass.
        Node node = new Node(environment, (Collection) plugins(), true) {};
        Runtime.getRuntime().addShutdownHook(new Thread(() -> {
            try {
                node.close();
                node.awaitClose(10, TimeUnit.SECONDS);
            } catch (Exception failure) {
                failure.printStackTrace();
            }
        }));
        node.start();
        new CountDownLatch(1).await();
    }

    /** Version 2 takes plugin classes; version 3 takes descriptions that name them. */
    private static List<Object> plugins() throws ClassNotFoundException {
        List<Object> plugins = new ArrayList<>();
        for (String module : MODULES) {
            if (Version.CURRENT.major < 3) {
                plugins.add(Class.forName(module + "Plugin"));
            } else {
                String type = module + "ModulePlugin";
                plugins.add(new PluginInfo(type, type, "1", Version.CURRENT, "21", type, null, List.of(), false));
            }
        }
        return plugins;
    }
}
